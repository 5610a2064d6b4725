"""Models of joint default."""
