"""What the methods of Members are made of. It all works on plain arrays and payloads."""
