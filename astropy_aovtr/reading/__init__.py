"""From files, tables and arrays to relative flux."""
