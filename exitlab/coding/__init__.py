"""Coded modulation: multilevel polar codes with list decoding, and an outer product of BCH codes."""

from exitlab.coding.bch import bch_decode, bch_encode, product_decode, product_encode
from exitlab.coding.construction import predicted_code
from exitlab.coding.polar import Decoded, PolarCode

__all__ = ["Decoded", "PolarCode", "bch_decode", "bch_encode", "predicted_code", "product_decode", "product_encode"]
