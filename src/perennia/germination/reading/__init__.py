"""From users' tables to sets and dishes."""
