"""The editor in the browser: a case in memory, its runs, and the server of its page."""
