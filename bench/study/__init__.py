"""What papers.py and tuning.py are made of."""
