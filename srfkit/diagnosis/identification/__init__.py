"""Find how some attitudes are written, from the same attitudes in a known form."""
