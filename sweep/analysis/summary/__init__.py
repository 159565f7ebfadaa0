"""The summary of results, with a row for each point: its columns, as text and as a DataFrame."""
