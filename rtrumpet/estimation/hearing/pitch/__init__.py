"""The pitch of the newest note, while the room still rings with earlier ones."""
