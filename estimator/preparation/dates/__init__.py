"""The one owner of row dates: the library and the readers both parse, sort, choose and join rows through it."""
