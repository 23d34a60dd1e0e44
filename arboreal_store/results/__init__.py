"""What a store's methods return. They stand apart from the SQL, which a client never loads."""
