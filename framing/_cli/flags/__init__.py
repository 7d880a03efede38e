"""The flags that several commands take, how their values are read, and how mistakes are worded."""
