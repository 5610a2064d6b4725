"""What a model offers. Products, risk and calibration ask nothing else of one."""
