"""Files: cases, spreadsheets, inspection records, .pomdp models and saved policies."""
