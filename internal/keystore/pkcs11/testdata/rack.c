// A PKCS#11 library that shows SoftHSM's tokens in the slots, and under the
// names, that a test chooses. It is compiled with SOFTHSM, the path of that
// library, and FOLDER, which holds three files:
//
//   slots   a line for each slot: "real label,label shown,serial shown".
//           A slot whose real label no token has is broken.
//   next    takes the place of slots just as the next session is opened.
//   logins  gains the real label of every token that is sent a PIN.

#include <dlfcn.h>
#include <stdio.h>
#include <string.h>

#include "pkcs11go.h"

enum { MAX_SLOTS = 16, MAX_LINE = 128 };

static CK_FUNCTION_LIST *softhsm;
static CK_FUNCTION_LIST rack;

struct slot {
	char real[MAX_LINE], label[MAX_LINE], serial[MAX_LINE];
};

static CK_ULONG read_slots(struct slot *slots) {
	FILE *file = fopen(FOLDER "/slots", "r");
	if (file == NULL) {
		return 0;
	}
	CK_ULONG count = 0;
	char line[MAX_LINE];
	while (count < MAX_SLOTS && fgets(line, sizeof line, file) != NULL) {
		struct slot *slot = &slots[count++];
		memset(slot, 0, sizeof *slot);
		sscanf(line, "%[^,],%[^,],%[^\n]", slot->real, slot->label, slot->serial);
	}
	fclose(file);
	return count;
}

static void pad(unsigned char *field, size_t size, const char *text) {
	memset(field, ' ', size);
	memcpy(field, text, strnlen(text, size));
}

// resolve finds SoftHSM's slot behind one of ours, and the token as it is shown.
static CK_RV resolve(CK_SLOT_ID id, CK_SLOT_ID *real, CK_TOKEN_INFO *info) {
	struct slot slots[MAX_SLOTS];
	if (id >= read_slots(slots)) {
		return CKR_SLOT_ID_INVALID;
	}
	unsigned char label[sizeof info->label];
	pad(label, sizeof label, slots[id].real);

	CK_SLOT_ID ids[MAX_SLOTS];
	CK_ULONG count = MAX_SLOTS;
	CK_RV rv = softhsm->C_GetSlotList(CK_TRUE, ids, &count);
	if (rv != CKR_OK) {
		return rv;
	}
	for (CK_ULONG i = 0; i < count; i++) {
		if (softhsm->C_GetTokenInfo(ids[i], info) == CKR_OK && memcmp(info->label, label, sizeof label) == 0) {
			*real = ids[i];
			pad(info->label, sizeof info->label, slots[id].label);
			pad(info->serialNumber, sizeof info->serialNumber, slots[id].serial);
			return CKR_OK;
		}
	}
	return CKR_DEVICE_ERROR;
}

static CK_RV get_slot_list(CK_BBOOL present, CK_SLOT_ID *ids, CK_ULONG *count) {
	struct slot slots[MAX_SLOTS];
	CK_ULONG room = *count;
	*count = read_slots(slots);
	if (ids == NULL) {
		return CKR_OK;
	}
	if (room < *count) {
		return CKR_BUFFER_TOO_SMALL;
	}
	for (CK_ULONG i = 0; i < *count; i++) {
		ids[i] = i;
	}
	return CKR_OK;
}

static CK_RV get_token_info(CK_SLOT_ID id, CK_TOKEN_INFO *info) {
	CK_SLOT_ID real;
	return resolve(id, &real, info);
}

static CK_RV open_session(CK_SLOT_ID id, CK_FLAGS flags, void *application, CK_NOTIFY notify, CK_SESSION_HANDLE *session) {
	rename(FOLDER "/next", FOLDER "/slots");
	CK_SLOT_ID real;
	CK_TOKEN_INFO info;
	CK_RV rv = resolve(id, &real, &info);
	if (rv != CKR_OK) {
		return rv;
	}
	return softhsm->C_OpenSession(real, flags, application, notify, session);
}

static CK_RV login(CK_SESSION_HANDLE session, CK_USER_TYPE user, CK_UTF8CHAR *pin, CK_ULONG length) {
	CK_SESSION_INFO where;
	CK_TOKEN_INFO info;
	if (softhsm->C_GetSessionInfo(session, &where) != CKR_OK || softhsm->C_GetTokenInfo(where.slotID, &info) != CKR_OK) {
		return CKR_SESSION_HANDLE_INVALID;
	}
	FILE *file = fopen(FOLDER "/logins", "a");
	if (file == NULL) {
		return CKR_GENERAL_ERROR;
	}
	fprintf(file, "%.*s\n", (int)sizeof info.label, info.label);
	fclose(file);
	return softhsm->C_Login(session, user, pin, length);
}

CK_RV C_GetFunctionList(CK_FUNCTION_LIST **list) {
	void *library = dlopen(SOFTHSM, RTLD_NOW);
	if (library == NULL) {
		return CKR_GENERAL_ERROR;
	}
	CK_C_GetFunctionList get = (CK_C_GetFunctionList)dlsym(library, "C_GetFunctionList");
	CK_RV rv = get(&softhsm);
	if (rv != CKR_OK) {
		return rv;
	}
	rack = *softhsm;
	rack.C_GetSlotList = get_slot_list;
	rack.C_GetTokenInfo = get_token_info;
	rack.C_OpenSession = open_session;
	rack.C_Login = login;
	*list = &rack;
	return CKR_OK;
}
