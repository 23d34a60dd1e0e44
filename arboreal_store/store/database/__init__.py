"""Where a store is, its connections and transactions, and the history of its changes."""
