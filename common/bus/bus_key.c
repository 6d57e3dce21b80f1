#include "common/bus/bus_key.h"

#include "common/util/text.h"
#include "common/util/yaml_file.h"

#include <string.h>
#include <zmq.h>

const char *const KEY_END_NAMES[] = {"robot", "stage"};

bool bus_keys_make(struct bus_key keys[2], struct error *error)
{
    for (int end = 0; end < 2; end++) {
        if (zmq_curve_keypair(keys[end].public_key, keys[end].secret_key) != 0)
            return fail(error, "this libzmq has no CURVE; install one built with libsodium");
        int other_end = 1 - end;
        memcpy(keys[other_end].peer_key, keys[end].public_key, KEY_TEXT_SIZE);
    }
    return true;
}

void bus_key_print(const struct bus_key *key, enum key_end end, FILE *out)
{
    fprintf(out,
            "# Made by `gradex keys`. Keep it secret: it lets its holder drive the robot.\n"
            "end: '%s'\npublic_key: '%s'\nsecret_key: '%s'\npeer_key: '%s'\n",
            KEY_END_NAMES[end], key->public_key, key->secret_key, key->peer_key);
}

static bool read_key(const struct yaml_file *file, const char *name, char text[KEY_TEXT_SIZE])
{
    const struct yaml_entry *entry = yaml_file_find(file, name);
    uint8_t bytes[KEY_BYTES];
    if (!entry || strlen(entry->value) != KEY_TEXT_SIZE - 1 || !zmq_z85_decode(bytes, entry->value))
        return false;
    memcpy(text, entry->value, KEY_TEXT_SIZE);
    return true;
}

static bool read_keys(const struct yaml_file *file, struct bus_key *key)
{
    char derived[KEY_TEXT_SIZE];
    return read_key(file, "public_key", key->public_key) &&
           read_key(file, "secret_key", key->secret_key) &&
           read_key(file, "peer_key", key->peer_key) &&
           zmq_curve_public(derived, key->secret_key) == 0 && strcmp(derived, key->public_key) == 0;
}

bool bus_key_load(struct bus_key *key, enum key_end end, const char *path, struct error *error)
{
    struct yaml_file file;
    bool ok = yaml_file_read(&file, path, error);
    const struct yaml_entry *owner = yaml_file_find(&file, "end");
    if (!ok)
        error_set(error, "%s; the key is the %s.key that `gradex keys` makes", error->text,
                  KEY_END_NAMES[end]);
    else if (!owner || !is_one_of(owner->value, "robot|stage") || !read_keys(&file, key))
        ok = fail(error, "%s is not a valid key file; make new ones with `gradex keys`", path);
    else if (strcmp(owner->value, KEY_END_NAMES[end]) != 0)
        ok = fail(error, "%s is the other end's key; use %s.key here", path, KEY_END_NAMES[end]);
    yaml_file_free(&file);
    return ok;
}
