"""The single-line diagram of a group: what is in it, where it goes, and what a selection picks out."""
