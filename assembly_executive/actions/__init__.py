"""The actions of which skills are made. Each yields while it waits, and raises if it fails."""
