"""What a study found: its statistics, tables, figures and page."""
