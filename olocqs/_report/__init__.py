"""The HTML report: these modules measure a motion, and the scripts in `page/` draw it."""
