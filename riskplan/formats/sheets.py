def inline_sheets(data):
    pass
