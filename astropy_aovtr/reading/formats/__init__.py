"""Each format of file, read into a table whose columns are converted on demand."""
