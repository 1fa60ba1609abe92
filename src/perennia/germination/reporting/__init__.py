"""The figures, tables and sentences of the report's section."""
