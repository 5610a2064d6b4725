"""A stored result for people: its charts, its report and its workbook."""
