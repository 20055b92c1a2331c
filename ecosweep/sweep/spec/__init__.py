"""What is asked: a sweep file, checked, and the cells that it stands for."""
