"""Downloads from FDA and CMS, and the crawler for summary documents."""
