"""`olocqs check` of a motion that is known only by its samples."""
