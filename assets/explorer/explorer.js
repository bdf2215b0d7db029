// Swagger UI would otherwise send the document to an online validator.
SwaggerUIBundle({ url: '/openapi.json', dom_id: '#explorer', validatorUrl: null, tryItOutEnabled: true });
