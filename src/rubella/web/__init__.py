"""The local web page. It turns the page's settings into calls of the public functions."""
