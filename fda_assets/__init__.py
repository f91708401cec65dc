"""Recall risk of FDA 510(k) devices, a review policy and its savings."""
