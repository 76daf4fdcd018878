"""The round, the worlds that plug into it, and episodes with their accounts. No Gymnasium."""
