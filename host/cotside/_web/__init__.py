"""What the bedside page and the review station share: the server, its access rules and views."""
