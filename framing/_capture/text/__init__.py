"""Raw logs that were saved as text: hex listings, and the CSV of logic analysers."""
