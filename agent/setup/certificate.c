/* A controller trusts this very certificate, so it is no authority: one rig's key cannot vouch for
 * another. It is valid at any date, since a board without a battery starts in 1970 and a campaign
 * must not end on an expiry; it is withdrawn by taking it out of the controller's file. */
#include "agent/setup/certificate.h"

#include <arpa/inet.h>
#include <gnutls/crypto.h>
#include <gnutls/gnutls.h>
#include <gnutls/x509.h>

#include "common/memory.h"

#define SERIAL_BYTES 16
#define NO_EXPIRY ((time_t)-1)

static bool succeeded(int code, struct error *err) {
    return code >= 0 || error_set(err, "cannot make a certificate: %s", gnutls_strerror(code));
}

static void take_pem(gnutls_datum_t *pem, struct buffer *out) {
    buffer_append(out, pem->data, pem->size);
    gnutls_free(pem->data);
}

bool certificate_make_key(struct buffer *key, struct error *err) {
    gnutls_x509_privkey_t made = NULL;
    gnutls_datum_t pem;
    unsigned bits = GNUTLS_CURVE_TO_BITS(GNUTLS_ECC_CURVE_SECP256R1);
    bool ok = succeeded(gnutls_x509_privkey_init(&made), err) &&
              succeeded(gnutls_x509_privkey_generate(made, GNUTLS_PK_ECDSA, bits, 0), err) &&
              succeeded(gnutls_x509_privkey_export2_pkcs8(made, GNUTLS_X509_FMT_PEM, NULL,
                                                          GNUTLS_PKCS_PLAIN, &pem),
                        err);
    if (ok)
        take_pem(&pem, key);
    gnutls_x509_privkey_deinit(made);
    return ok;
}

static int add_name(gnutls_x509_crt_t crt, const char *name) {
    unsigned char bytes[sizeof(struct in6_addr)];
    unsigned length = inet_pton(AF_INET, name, bytes) == 1    ? sizeof(struct in_addr)
                      : inet_pton(AF_INET6, name, bytes) == 1 ? sizeof(struct in6_addr)
                                                              : 0;
    if (length)
        return gnutls_x509_crt_set_subject_alt_name(crt, GNUTLS_SAN_IPADDRESS, bytes, length,
                                                    GNUTLS_FSAN_APPEND);
    return gnutls_x509_crt_set_subject_alt_name(crt, GNUTLS_SAN_DNSNAME, name,
                                                (unsigned)strlen(name), GNUTLS_FSAN_APPEND);
}

/* Verifiers find a trusted certificate by its subject, so no two rigs may share one. */
static bool describe(gnutls_x509_crt_t crt, const char *const *names, struct error *err) {
    unsigned char serial[SERIAL_BYTES];
    if (!succeeded(gnutls_rnd(GNUTLS_RND_NONCE, serial, sizeof serial), err))
        return false;
    serial[0] = (serial[0] & 0x3f) | 0x40; /* positive, with no leading zero */
    CLEANUP(buffer_release) struct buffer subject = {0};
    buffer_append_text(&subject, "CN=mbwu-agent ");
    for (size_t i = 0; i < sizeof serial; i++)
        buffer_printf(&subject, "%02x", serial[i]);
    for (; *names; names++)
        if (!succeeded(add_name(crt, *names), err))
            return false;
    return succeeded(gnutls_x509_crt_set_version(crt, 3), err) &&
           succeeded(gnutls_x509_crt_set_serial(crt, serial, sizeof serial), err) &&
           succeeded(gnutls_x509_crt_set_dn(crt, subject.data, NULL), err) &&
           succeeded(gnutls_x509_crt_set_activation_time(crt, 1), err) &&
           succeeded(gnutls_x509_crt_set_expiration_time(crt, NO_EXPIRY), err) &&
           succeeded(gnutls_x509_crt_set_basic_constraints(crt, 0, -1), err) &&
           succeeded(gnutls_x509_crt_set_key_purpose_oid(crt, GNUTLS_KP_TLS_WWW_SERVER, 0), err);
}

bool certificate_make(const struct buffer *key, const char *const *names,
                      struct buffer *certificate, struct error *err) {
    gnutls_x509_privkey_t signer = NULL;
    gnutls_x509_crt_t crt = NULL;
    gnutls_datum_t key_pem = {(unsigned char *)key->data, (unsigned)key->length}, pem;
    bool ok = succeeded(gnutls_x509_privkey_init(&signer), err) &&
              succeeded(gnutls_x509_privkey_import(signer, &key_pem, GNUTLS_X509_FMT_PEM), err) &&
              succeeded(gnutls_x509_crt_init(&crt), err) && describe(crt, names, err) &&
              succeeded(gnutls_x509_crt_set_key(crt, signer), err) &&
              succeeded(gnutls_x509_crt_sign2(crt, crt, signer, GNUTLS_DIG_SHA256, 0), err) &&
              succeeded(gnutls_x509_crt_export2(crt, GNUTLS_X509_FMT_PEM, &pem), err);
    if (ok)
        take_pem(&pem, certificate);
    gnutls_x509_crt_deinit(crt);
    gnutls_x509_privkey_deinit(signer);
    return ok;
}

bool certificate_check(const char *certificate_path, const char *key_path, struct error *err) {
    gnutls_certificate_credentials_t pair;
    int code = gnutls_certificate_allocate_credentials(&pair);
    if (code >= 0) {
        code = gnutls_certificate_set_x509_key_file(pair, certificate_path, key_path,
                                                    GNUTLS_X509_FMT_PEM);
        gnutls_certificate_free_credentials(pair);
    }
    return code >= 0 || error_input(err, "%s and %s are not a certificate and its key, in PEM: %s",
                                    certificate_path, key_path, gnutls_strerror(code));
}
