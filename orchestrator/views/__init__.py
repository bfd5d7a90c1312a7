"""A run as people see it: sentences, and the pages that the dashboard and the report share."""
