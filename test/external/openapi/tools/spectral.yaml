extends: [spectral:oas]
