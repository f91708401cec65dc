def write_report(path, store, assets):
    path.write_text("draft")
