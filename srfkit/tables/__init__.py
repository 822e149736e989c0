"""Tables as people save them: find the columns, convert them, and leave the rest as it was."""
