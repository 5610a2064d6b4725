"""Models of joint default, and the interfaces through which products use them."""
