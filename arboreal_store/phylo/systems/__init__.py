"""Systems of triplets and duets: listed one by one, as compact blocks, and many side by side."""
