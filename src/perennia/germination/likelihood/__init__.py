"""The likelihood of the daily model, for tracked seeds and untracked sets."""
