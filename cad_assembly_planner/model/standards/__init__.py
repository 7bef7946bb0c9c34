"""What standards say of parts: fasteners, thread sizes and materials."""
