"""The methods of `Store`, in one class for each subject."""
