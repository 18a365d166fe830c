"""The report: the page that shows a study."""
