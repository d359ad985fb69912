"""Binary formats that hold named signals, each read through its own library."""
