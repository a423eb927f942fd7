/* inih splits a long line, takes an indented one as a continuation and cuts long section names, all
 * silently, and its switches for these are process-wide. So it is fed trimmed lines that fit its
 * buffer, and sections and values are taken from our whole copy of the line. */
#include "loader/registry/ini_file.h"

#include <errno.h>
#include <ini.h>
#include <limits.h>
#include <locale.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "loader/error.h"
#include "loader/registry/text_file.h"

#define BLANKS " \t\f\v"

enum { REGISTRY_FILE_MAX = 64 * 1024 };

typedef enum section_kind { BEFORE_SECTIONS, IN_SETTINGS, IN_ENTRY, IN_BAD_SECTION } section_kind;

typedef struct ini_file {
    design_registry *registry;
    const char *folder, *path;
    char *rest, *line;
    int line_number, section_line;
    bool awaits_handler; /* the line is neither blank nor a section, and inih has not taken it */
    section_kind section;
    bool sets_default; /* no earlier file has; one that has, has spoken for every use */
    registry_entry *entry;
    unsigned keys_seen;
    ws_status status;
} ini_file;

static void keep_fault(ini_file *file, char **place)
{
    if (!*place && !(*place = strdup(ws_last_error())))
        file->status = fail_no_memory("the registry");
}

/* Lists the last error as a fault that is no entry's. */
static void list_fault(ini_file *file)
{
    registry_entry *nameless = registry_add(file->registry, "");
    if (nameless)
        keep_fault(file, &nameless->refusal);
    else
        file->status = WS_ERR_MEMORY;
}

/* Spoils the section that the line is in, and nothing else. */
__attribute__((format(printf, 3, 4))) static void fault(ini_file *file, int line,
                                                        const char *format, ...)
{
    char cause[ERROR_TEXT_MAX / 2];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    record_error(WS_ERR_PLUGIN, "%s:%d: %s", file->path, line, cause);
    if (file->section == IN_ENTRY) {
        keep_fault(file, &file->entry->refusal);
        return;
    }
    if (file->section == IN_SETTINGS && file->sets_default)
        keep_fault(file, &file->registry->default_refusal);
    list_fault(file);
}

static char *trimmed(char *text)
{
    text += strspn(text, BLANKS);
    for (size_t end = strlen(text); end > 0 && strchr(BLANKS, text[end - 1]); end--)
        text[end - 1] = '\0';
    return text;
}

/* Text pasted from a web page has no-break spaces. One inside a word may be part of a path. */
static char *with_plain_spaces(char *line)
{
    for (char *at = line; (at = strstr(at, "\xc2\xa0")); at += 2)
        if (at == line || strchr(BLANKS "=:[", at[-1]) || strchr(BLANKS "=:];#\xc2", at[2]))
            at[0] = at[1] = ' ';
    return line;
}

static bool is_blank_or_comment(const char *text)
{
    text += strspn(text, BLANKS);
    return *text == '\0' || *text == ';' || *text == '#';
}

/* Without its quotes or its trailing comment; NULL if the quotes are unbalanced. */
static char *bare_value(char *text)
{
    char *value = text + strspn(text, BLANKS);
    if (*value == '"' || *value == '\'') {
        char *close = strchr(value + 1, *value);
        if (!close || !is_blank_or_comment(close + 1))
            return NULL;
        *close = '\0';
        return value + 1;
    }
    for (char *at = value; *at; at++) {
        if ((*at == ';' || *at == '#') && at > text && strchr(BLANKS, at[-1])) {
            *at = '\0';
            break;
        }
    }
    return trimmed(value);
}

static void end_section(ini_file *file)
{
    if (file->section == IN_ENTRY && !file->entry->file)
        fault(file, file->section_line, "[%s] has no \"library = FILE.so\"", file->entry->name);
    file->section = IN_BAD_SECTION;
}

static bool is_in_this_file(const ini_file *file, const char *name)
{
    for (const registry_entry *entry = file->registry->entries; entry; entry = entry->next)
        if (entry->source == file->registry->files_read && strcasecmp(entry->name, name) == 0)
            return true;
    return false;
}

static void begin_section(ini_file *file)
{
    end_section(file);
    file->section_line = file->line_number;
    file->keys_seen = 0;
    char *close = strchr(file->line, ']');
    if (!close || !is_blank_or_comment(close + 1)) {
        fault(file, file->line_number, "a section is written [name]");
        return;
    }
    *close = '\0';
    const char *name = bare_value(file->line + 1);
    if (!name || !registry_name_is_valid(name)) {
        fault(file, file->line_number,
              "a name is 1 to %d ASCII letters, digits, spaces or any of _-.", REGISTRY_NAME_MAX);
    } else if (strcasecmp(name, "warpspeed") == 0) {
        file->section = IN_SETTINGS;
    } else if (is_in_this_file(file, name)) {
        fault(file, file->line_number, "[%s] is in this file twice; the first is used", name);
    } else if ((file->entry = registry_add(file->registry, name))) {
        file->entry->source = file->registry->files_read;
        file->section = IN_ENTRY;
    } else {
        file->status = WS_ERR_MEMORY;
    }
}

static char *next_line(char *buffer, int room, void *stream)
{
    ini_file *file = stream;
    if (file->awaits_handler && file->section != IN_BAD_SECTION)
        fault(file, file->line_number, "expected \"key = value\" or \"[name]\"");
    if (!*file->rest || file->status != WS_OK)
        return NULL;
    char *end = file->rest + strcspn(file->rest, "\r\n");
    char *after = end + (*end != '\0') + (end[0] == '\r' && end[1] == '\n');
    *end = '\0';
    file->line = trimmed(with_plain_spaces(file->rest));
    file->rest = after;
    file->line_number++;
    file->awaits_handler = !is_blank_or_comment(file->line) && file->line[0] != '[';
    if (file->line[0] == '[')
        begin_section(file);
    snprintf(buffer, (size_t)room, "%.*s\n", room - 3, file->awaits_handler ? file->line : "");
    return buffer;
}

static bool parse_whole(const char *text, uint64_t most, uint64_t *number)
{
    char *end;
    errno = 0;
    *number = strtoull(text, &end, text[0] == '0' && (text[1] == 'x' || text[1] == 'X') ? 16 : 10);
    return text[0] >= '0' && text[0] <= '9' && !*end && !errno && *number <= most;
}

/* With a decimal point whatever the application's locale. */
static bool parse_load_factor(const char *text, double *load)
{
    char *end = NULL;
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (!plain)
        return false;
    *load = strtod_l(text, &end, plain);
    freelocale(plain);
    return end != text && !*end && *load > 0 && *load <= 1;
}

static bool parse_backend(const char *text, ws_backend *backend)
{
    static const char *const names[] = {"auto", "cpu", "cuda"};
    for (unsigned i = 0; i < sizeof names / sizeof *names; i++) {
        *backend = (ws_backend)i;
        if (strcasecmp(text, names[i]) == 0)
            return true;
    }
    return false;
}

static bool parse_flag(const char *text, uint32_t flag, uint32_t *flags)
{
    static const char *const names[] = {"false", "true", "no", "yes", "off", "on", "0", "1"};
    for (unsigned i = 0; i < sizeof names / sizeof *names; i++) {
        if (strcasecmp(text, names[i]) == 0) {
            *flags |= i % 2 * flag;
            return true;
        }
    }
    return false;
}

static bool set_library(ini_file *file, const char *value)
{
    bool relative = value[0] != '/';
    if (!value[0] || strlen(value) >= PATH_MAX)
        return false;
    if (asprintf(&file->entry->file, "%s%s%s", relative ? file->folder : "", relative ? "/" : "",
                 value) < 0) {
        file->entry->file = NULL;
        file->status = fail_no_memory("the registry");
    }
    return true;
}

enum {
    LIBRARY,
    CAPACITY,
    LOAD_FACTOR,
    BACKEND,
    DEVICE,
    THREADS,
    SEED,
    GROW,
    MAX_CAPACITY,
    KEY_COUNT
};

static const struct {
    const char *name, *expected;
} entry_keys[KEY_COUNT] = {
    {"library", "a path of under 4096 bytes"},
    {"capacity", "a whole number up to 2^44"},
    {"load_factor", "a number above 0 and at most 1, such as 0.85"},
    {"backend", "auto, cpu or cuda"},
    {"device", "a device number"},
    {"threads", "a whole number up to 1024"},
    {"seed", "a whole number of 64 bits"},
    {"grow", "true or false"},
    {"max_capacity", "a whole number up to 2^44"},
};

static bool set_entry_key(ini_file *file, int key, const char *value)
{
    ws_config *config = &file->entry->defaults;
    uint64_t number = 0;
    bool valid;
    switch (key) {
    case LIBRARY:
        return set_library(file, value);
    case CAPACITY:
        return parse_whole(value, WS_MAX_CAPACITY, &config->capacity);
    case MAX_CAPACITY:
        return parse_whole(value, WS_MAX_CAPACITY, &config->max_capacity);
    case GROW:
        return parse_flag(value, WS_FLAG_GROW, &config->flags);
    case LOAD_FACTOR:
        return parse_load_factor(value, &config->load_factor);
    case BACKEND:
        return parse_backend(value, &config->backend);
    case DEVICE:
        valid = parse_whole(value, INT32_MAX, &number);
        config->device = (int32_t)number;
        return valid;
    case THREADS:
        valid = parse_whole(value, WS_MAX_THREADS, &number);
        config->threads = (uint32_t)number;
        return valid;
    default:
        return parse_whole(value, UINT64_MAX, &config->seed);
    }
}

static void take_entry_key(ini_file *file, const char *name, const char *value)
{
    int key = 0;
    while (key < KEY_COUNT && strcasecmp(name, entry_keys[key].name) != 0)
        key++;
    if (key == KEY_COUNT)
        fault(file, file->line_number,
              "no key \"%s\"; there are: library, capacity, load_factor, backend, device, threads, "
              "seed, grow, max_capacity",
              name);
    else if (file->keys_seen >> key & 1)
        fault(file, file->line_number, "%s is set twice", name);
    else if (!set_entry_key(file, key, value))
        fault(file, file->line_number, "%s must be %s, not \"%.60s\"", name,
              entry_keys[key].expected, value);
    file->keys_seen |= 1U << key;
}

static void take_setting(ini_file *file, const char *name, const char *value)
{
    static const char *const keys[USE_COUNT] = {"default", "default_fill", "default_set"};
    unsigned use = 0;
    while (use < USE_COUNT && strcasecmp(name, keys[use]) != 0)
        use++;
    if (use == USE_COUNT)
        fault(file, file->line_number,
              "no key \"%s\" in [warpspeed]; there are: default, default_fill, default_set", name);
    else if (file->keys_seen >> use & 1)
        fault(file, file->line_number, "%s is set twice", keys[use]);
    else if (!registry_name_is_valid(value))
        fault(file, file->line_number, "%s must be a design's name, not \"%.60s\"", keys[use],
              value);
    else if (file->sets_default && !file->registry->defaults[use][0])
        memcpy(file->registry->defaults[use], value, strlen(value) + 1);
    file->keys_seen |= 1U << use;
}

static int take_key(void *user, const char *section, const char *name, const char *cut_value)
{
    (void)section;
    (void)cut_value;
    ini_file *file = user;
    file->awaits_handler = false;
    const char *value = bare_value(file->line + strcspn(file->line, "=:") + 1);
    if (file->section == IN_BAD_SECTION)
        return 1;
    if (file->section == BEFORE_SECTIONS)
        fault(file, file->line_number, "\"%s\" comes before any [section]", name);
    else if (!value)
        fault(file, file->line_number, "the quotes of %s are unbalanced", name);
    else if (file->section == IN_SETTINGS)
        take_setting(file, name, value);
    else
        take_entry_key(file, name, value);
    return 1;
}

ws_status registry_read_ini(design_registry *registry, const char *folder, const char *path)
{
    ini_file file = {.registry = registry, .folder = folder, .path = path};
    file.sets_default = !registry->defaults[WS_USE_ANY][0] && !registry->default_refusal;
    registry->files_read++;
    char *text;
    ws_status status = read_text_file(path, REGISTRY_FILE_MAX, &text);
    if (status == WS_ERR_MEMORY)
        return status;
    if (status != WS_OK) {
        registry->is_doubtful = true;
        list_fault(&file);
        return file.status;
    }
    file.rest = text;
    if (ini_parse_stream(next_line, &file, take_key, &file) < 0)
        file.status = fail_no_memory("the registry");
    if (file.status == WS_OK)
        end_section(&file);
    free(text);
    return file.status;
}
