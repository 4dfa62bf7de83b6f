"""`Tracker` and `PathSpeed`: motion that is planned anew at any cycle, with no farm."""
