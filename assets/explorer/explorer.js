// The document's servers are for its readers elsewhere. This page calls the gateway that served it.
void fetch(new URL('/openapi.json', location.origin))
  .then((response) => response.json())
  .then((spec) => {
    document.title = spec.info?.title ?? document.title;
    SwaggerUIBundle({
      spec: { ...spec, servers: [{ url: '/' }] },
      dom_id: '#explorer',
      // Swagger UI would otherwise send the document to an online validator.
      validatorUrl: null,
      tryItOutEnabled: true,
    });
  });
