"""The web page that shows and steers a session, and its server."""
