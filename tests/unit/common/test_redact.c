#include "tests/unit/check.h"

#include "common/memory.h"
#include "common/redact.h"

static void secrets_are_known_by_their_usual_names(void **state) {
    (void)state;
    static const char *const secrets[] = {"resp.password",
                                          "db.passwd",
                                          "PGPASSWORD",
                                          "s3.secretKey",
                                          "client_secret",
                                          "authToken",
                                          "API_TOKEN",
                                          "token2",
                                          "requirepass",
                                          "masterauth",
                                          "db.pass",
                                          "Pwd",
                                          "x-api-key",
                                          "apiKey",
                                          "keyStorePass",
                                          "azure.accountkey",
                                          "azurecosmos.primaryKey",
                                          "AWS_ACCESS_KEY",
                                          "gcs.credentials"};
    static const char *const others[] = {
        "token_file", "server_secret_file", "passwordFile", "passes", "bypass",  "pass-through",
        "tokenizer",  "key_value",          "author",       "design", "pattern", ""};
    for (size_t i = 0; i < COUNT_OF(secrets); i++)
        if (!redact_is_secret_name(secrets[i]))
            fail_msg("%s is a secret's name", secrets[i]);
    for (size_t i = 0; i < COUNT_OF(others); i++)
        if (redact_is_secret_name(others[i]))
            fail_msg("%s is no secret's name", others[i]);
}

static void check_text(const char *text, const char *expected) {
    AUTO_FREE char *once = redact_text(text);
    AUTO_FREE char *twice = redact_text(once);
    assert_string_equal(once, expected ? expected : text);
    assert_string_equal(twice, once);
}

static void secrets_go_from_urls_and_connection_strings(void **state) {
    (void)state;
    check_text("redis://ada:pw@db:6379/0", "redis://ada:" REDACTED "@db:6379/0");
    check_text("redis://:p@ss/w:rd@db", "redis://:" REDACTED "@db");
    check_text("redis://ada:1234@db", "redis://ada:" REDACTED "@db");
    check_text("https://ghp_1@git/x", "https://" REDACTED "@git/x");
    check_text("a://u:1x@h,b://u:2x@h", "a://u:" REDACTED "@h,b://u:" REDACTED "@h");
    check_text("jdbc:pg://db/x?user=ada&password=p=w&ssl=true",
               "jdbc:pg://db/x?user=ada&password=" REDACTED "&ssl=true");
    check_text("http://db:80?password=p@w", "http://db:80?password=" REDACTED);
    check_text("Server=db;Pwd={a;b};x=1", "Server=db;Pwd={" REDACTED "};x=1");
    check_text("set secret = 'a b' now", "set secret = '" REDACTED "' now");
}

static void other_text_stays(void **state) {
    (void)state;
    check_text("https://rig:7420/v1 failed; write to ada@lab", NULL);
    check_text("https://rig:7420/users/ada@lab", NULL);
    check_text("http://[fd00::1]:80/a@b", NULL);
    check_text("compression=kZSTD;token_file=/etc/t;password=;passes=3", NULL);
    check_text("=://", NULL);
}

static void a_tree_is_redacted_by_the_names_of_its_texts(void **state) {
    (void)state;
    json_auto_t *tree = json_pack("{s{ss} s[s] s[s]}", "secret", "agent", "local", "passwords", "x",
                                  "notes", "db.pass=x is ignored");
    assert_true(redact_json(tree));
    assert_false(redact_json(tree));
    AUTO_FREE char *text = json_dumps(tree, JSON_COMPACT);
    assert_string_equal(text, "{\"secret\":{\"agent\":\"local\"},\"passwords\":[\"" REDACTED
                              "\"],\"notes\":[\"db.pass=" REDACTED " is ignored\"]}");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(secrets_are_known_by_their_usual_names),
        cmocka_unit_test(secrets_go_from_urls_and_connection_strings),
        cmocka_unit_test(other_text_stays),
        cmocka_unit_test(a_tree_is_redacted_by_the_names_of_its_texts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
