def write_report(outcome, path):
    pass
